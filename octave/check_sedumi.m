% What YALMIP and CVX ask of sedumi. Only its folder is on the path.
quiet = struct('fid', 0);
with = @(varargin) struct('fid', 0, varargin{:});
assert(ischar(sedumi_version()));
A = [1 0 0 1; 0 1 1 0]; b = [3; 1]; c = [1 0 0 2]'; K = struct('s', 2);
[x, y, info] = sedumi(A, b, c, K, with('eps', 1e-9, 'maxiter', 150));
assert(info.numerr == 0 && info.r0 == max(abs(info.err)) && info.r0 <= 1e-9);

steps = info.iter - 1;
[~, ~, info] = sedumi(A, b, c, K, with('eps', 1e-9, 'maxiter', steps));
assert(info.numerr == 1 && strcmp(info.status, 'iteration_limit') && info.r0 > 1e-9);
[~, ~, info] = sedumi(A, b, c, K, with('eps', 1e-9, 'maxiter', steps, 'bigeps', info.r0 / 2));
assert(info.numerr, 2);
[~, ~, info] = sedumi(A, b, c, K, with('eps', 0));
assert(info.numerr <= 1 && info.r0 < 1e-11);

for solver = {@sedumi, @krysdp}
  [x, y] = solver{1}(A, -c, K, quiet);
  assert(min(eig(reshape(-c - A' * y, 2, 2))) > -1e-7);
  evalc('[x, y] = solver{1}([1 2 1], [-1 -4 3]);');
  assert(y <= -2 + 1e-7);
  assert(A * solver{1}(A, b, K, quiet), b, 1e-6);
end

[x, y] = sedumi([1 1 0 0 1], 1, [0 1 2i -2i 1], struct('l', 1, 'z', 2), quiet);
assert([x; y], [0; 0.5; -0.5i; 0.5i; 0.5; -1], 1e-4);

name = tempname();
file = fopen(name, 'w');
assert(evalc('sedumi(A, b, c, K, struct("fid", file));'), '');
fclose(file);
assert(any(strfind(fileread(name), 'optimal')));
delete(name);

[x, y, info] = sedumi([1 -1; -1 1]', [1; 1], [-1; -1], struct('l', 2), quiet);
assert([info.pinf, info.dinf, info.numerr, sum(x), sum(y)], [1, 1, 0, 1, 1], 1e-6);
[~, ~, info] = sedumi([1 -1], 1, [-1; -1], struct('l', 2), quiet);
assert([info.pinf, info.dinf], [0, 1]);

wide = sparse(1, 1:3001:9e6, 1, 1, 9e6);
fail('sedumi(wide, 1, wide, struct("s", 3000), with("memory_limit", 1e8))', 'memory');
disp('ok as sedumi');
