"""What `calibrate` and `arrays` do, and what `--array` reads."""

from pathlib import Path
from typing import Any

import click
import orjson

from schemas.kinds import KINDS_BY_NAME
from service.commands.assembly import Assembly, read_document
from service.commands.captures import form_of, ports_of
from service.commands.display import describe_result
from service.commands.running import destination, run_request
from service.commands.servers import connect, read_array_file
from steadybeam.errors import InputError, within
from steadybeam.files import writing
from steadybeam.files.beacons import read_beacons
from steadybeam.modes.calibration import CALIBRATION
from steadybeam.plots.calibration import compare_errors
from steadybeam.result import Notice
from steadybeam.wire.results import encode_result

_READING = ("dtype", "channels", "header_bytes", "big_endian", "block", "layout", "adc_bits", "swap_iq", "port_order")


def calibrate_array(flags: dict[str, Any]) -> None:
    output, listed, notices = destination(flags, (".json",)), Path(flags["captures"]), list[Notice]()
    picture = destination({"output": flags["picture"]}, (".png", ".svg", ".pdf")) if "picture" in flags else None
    if "store" in flags and "server" not in flags:
        raise InputError("--store", "needs --server, which keeps the array")
    with within("LIST"):
        if listed.suffix.lower() == ".json":
            with listed.open("rb") as file:
                document = read_document(file)
        else:
            document = {"measurements": list(read_beacons(listed, form_of(flags), ports_of(flags), notices))}
    assembly = Assembly({name: value for name, value in flags.items() if name not in _READING}, document)
    assembly.notices += notices
    plan, result = run_request(assembly, KINDS_BY_NAME[CALIBRATION.name])
    if output:
        writing.save(output, result)
    if picture:
        from steadybeam.plots.picture import calibration_picture

        with writing.write_atomically(picture) as image:
            image.write(calibration_picture(compare_errors(plan, result), picture.suffix[1:].lower()))
    click.echo(orjson.dumps(encode_result(result)) if flags["as_json"] else describe_result(result))
    if "store" in flags:
        _put_array(flags, flags["store"], encode_result(result)["array"])


def manage_arrays(flags: dict[str, Any]) -> None:
    name, output = flags.get("name"), destination(flags, (".json",))
    if name is None and (flags["delete"] or flags.keys() & {"put", "output", "version"}):
        raise InputError("NAME", "is needed to put, read or delete an array")
    if "put" in flags:
        _put_array(flags, str(name), read_array_file(Path(flags["put"])))
        return
    with connect(flags) as client:
        if name is None:
            click.echo("\n".join(f"{each}  version {version}" for each, version in client.arrays().items()))
        elif flags["delete"]:
            client.delete_array(name)
        elif output:
            with writing.write_atomically(output) as file:
                file.write(orjson.dumps(client.read_entry(name, flags.get("version"))))
        else:
            click.echo(orjson.dumps(client.read_entry(name, flags.get("version"))))


def _put_array(flags: dict[str, Any], name: str, array: Any) -> None:
    with connect(flags) as client:
        click.echo(f"stored {name} as version {client.put_document(name, array)}", err=True)
