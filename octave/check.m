% Solves each MAT file that is named on the command line, and checks SeDuMi's conditions on x, y and info.
1;

% How far v is outside K. Its free part is not looked at.
function worst = outside(v, K)
  sizes = @(name) nonzeros(getfield(setfield(K, 'none', 0), ifelse(isfield(K, name), name, 'none')))';
  at = sum(sizes('f'));
  worst = max([0; -v(at + (1:sum(sizes('l'))))]);
  at += sum(sizes('l'));
  for n = sizes('q')
    worst = max(worst, norm(v(at + (2:n))) - v(at + 1));
    at += n;
  end
  for n = sizes('s')
    block = reshape(full(v(at + (1:n^2))), n, n);
    worst = max(worst, -min(eig((block + block') / 2)));
    at += n^2;
  end
  assert(at, numel(v));
end

function value = ifelse(condition, first, second)
  if condition, value = first; else, value = second; end
end

function check(name, A, b, c, K)
  [x, y, info] = krysdp(A, b, c, K, struct('fid', 0, 'eps', 1e-8));
  if size(A, 1) == numel(x), A = A'; end
  b = b(:); c = c(:);
  assert([info.numerr, numel(y)], [0, numel(b)]);
  if info.pinf
    assert([b' * y, outside(-A' * y, K)], [1, 0], 1e-6);
  elseif info.dinf
    assert([c' * x, norm(A * x), outside(x, K)], [-1, 0, 0], 1e-6);
  else
    assert([norm(A * x - b), outside(x, K), outside(c - A' * y, K), c' * x - b' * y], zeros(1, 4), 1e-6 * (1 + abs(c' * x)));
    assert(info.feasratio == 1 && info.iter > 0 && max(abs(info.err)) <= 1e-8);
  end
  printf('ok %s: %s\n', name, info.status);
end

check('an infeasible linear program', [1 1], -1, [1 2], struct('l', 2));
[x, y] = krysdp([1 0 0 1], 1, [1 2i -2i 1], struct('s', 2, 'scomplex', 1), struct('fid', 0));
assert([x; y], [0.5; -0.5i; 0.5i; 0.5; -1], 1e-4);
fail('krysdp([1 1], 1, [1 NaN])', 'finite');
for file = argv()'
  data = load(file{1});
  if isfield(data, 'At'), data.A = data.At; end
  check(file{1}, data.A, data.b, data.c, data.K);
end
