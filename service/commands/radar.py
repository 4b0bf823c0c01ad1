"""What `--prf` and its flags add to a request."""

from service.commands.captures import form_of, ports_of
from service.commands.overrides import Object, update
from steadybeam.errors import InputError, within
from steadybeam.files import cubes
from steadybeam.files.arrays import elements_of
from steadybeam.result import Notice

RADAR_FLAGS = {"prf": "prf_hz", "doppler": "dopplers_hz"} | {
    name: name for name in ("cell", "guard_cells", "training_cells", "false_alarm")
}


def apply_radar(document: Object, flags: Object) -> None:
    if "prf" not in flags and document.get("space_time") is None:
        for name in flags.keys() & {*RADAR_FLAGS, "cube_shape", "range_fft", "chirp"}:
            raise InputError(f"--{name.replace('_', '-')}", "goes with --prf")
    given = {
        field: list(v) if isinstance(v := flags[name], tuple) else v
        for name, field in RADAR_FLAGS.items()
        if name in flags
    }
    update(document, "space_time", given)


def load_cube(document: Object, flags: Object) -> tuple[Notice, ...]:
    with within("--snapshots"):
        if "samples" in flags:
            raise InputError(
                "", "is a cube, so take a part of it with an index, as in FILE[100:300], and not --samples"
            )
        stored = cubes.read_cube(flags["snapshots"], form_of(flags), flags.get("axes"), flags.get("cube_shape"))
        cube = stored.read()
        if ports := ports_of(flags):
            cube = cube[:, elements_of(ports, cube.shape[1])]
    if "chirp" in flags and not flags.get("range_fft"):
        raise InputError("--chirp", "goes with --range-fft")
    document["snapshots"], doubts = (
        cubes.compress_range(cube, flags.get("chirp", "up")) if flags.get("range_fft") else (cube, ())
    )
    return stored.notices + doubts
