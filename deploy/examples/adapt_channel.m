% Runs linkadapt on a channel from MATLAB or Octave, and reads back its tables.
% linkadapt must be on the PATH.

% Your measurements go here: H(block, subcarrier, rx, tx), subcarriers in rising frequency.
blocks = 1000; subcarriers = 48; rx = 2; tx = 2; paths = 12;
time = (0:blocks - 1)' * 1e-3;
H = zeros(blocks, subcarriers, rx, tx);
for pair = 1:rx * tx
    doppler = 30 * cos(2 * pi * rand(1, paths));
    gains = exp(2i * pi * (time * doppler + rand(1, paths))) / sqrt(paths);
    H(:, :, pair) = gains * exp(-2i * pi * mod(1:paths, 4)' * (0:subcarriers - 1) / 64);
end

in = [tempname '.mat'];
out = [tempname '.mat'];
save(in, 'H', '-v7');
status = system(sprintf(['linkadapt run --csi "%s" --save "%s" --set link.snr_db=20 ' ...
                         '--set csi.axes=block,subcarrier,rx,tx'], in, out));
delete(in);
assert(status == 0, 'linkadapt failed');
result = load(out);
delete(out);
summary = jsondecode(result.summary);

% The table of the last block on one subcarrier, and what the receiver sees through it.
k = 10;
channel = reshape(result.channel(end, k, :, :), rx, tx);
beams = reshape(result.beams(end, k, :, :), tx, []);
effective = channel * beams * diag(sqrt(reshape(result.power(end, k, :), 1, [])));
fprintf('subcarrier %d: code %d, bits %s, received SNR %.1f dB\n', k, result.code(end, k), ...
        mat2str(double(reshape(result.bits(end, k, :), 1, []))), ...
        20 + 10 * log10(norm(effective, 'fro')^2));
fprintf('%.2f bits per subcarrier, BER %.2e\n', summary.bits_per_subcarrier, summary.ber);
