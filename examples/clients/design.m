% Robust weights from MATLAB or Octave. It calls curl, because Octave's webwrite cannot post JSON.
server = getenv('STEADYBEAM_SERVER');
if isempty(server), server = 'http://127.0.0.1:8000'; end

% Eight elements and a 20 dB jammer at -35 degrees. From snapshots X (K x M), R = X.' * conj(X) / K.
jammer = exp(1i * pi * (0:7).' * sind(-35));
R = 100 * (jammer * jammer') + eye(8);
R = R / real(R(1, 1));  % the weights ignore R's scale, and Octave's jsonencode rounds tiny numbers to 0

request.covariance = struct('re', real(R), 'im', imag(R));
request.array = struct('type', 'ula', 'elements', 8, 'spacing_wavelengths', 0.5);
request.signals = struct('azimuth_deg', 10, 'reliability', 0.9, ...
                         'uncertainty', struct('model', 'ces', 'variance', 0.02));

path = tempname;
file = fopen(path, 'w'); fwrite(file, jsonencode(request)); fclose(file);
[failed, answer] = system(sprintf( ...
    'curl -sS --fail-with-body -H "Authorization: Bearer %s" --data-binary "@%s" "%s/v1/designs?wait=60"', ...
    getenv('STEADYBEAM_API_KEY'), path, server));
delete(path);
if failed, error('%s', answer); end
job = jsondecode(answer);
if ~strcmp(job.status, 'succeeded'), error('%s', answer); end

w = job.result.weights.re + 1i * job.result.weights.im;  % the output is w' * x
fprintf('%.12g %.12g\n', [real(w), imag(w)].');
