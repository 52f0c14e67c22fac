% [x, y, info] = krysdp(A, b, c, K, options) solves SeDuMi's form,
%
%     minimise c'*x  subject to  A*x = b, x in K;     maximise b'*y  subject to  c - A'*y in the dual of K.
%
% A may be given as its transpose, and a square A is taken to be. b or c may be 0. Without K, x >= 0.
% K has SeDuMi's fields f, l, q, r, s, xcomplex, scomplex and ycomplex.
%
% options: eps, maxiter and fid as in SeDuMi; and time_limit, memory_limit, threads, presolve, symmetry,
% method and newton.
%
% info.pinf = 1: y is a ray with b'*y = 1.   info.dinf = 1: x is a ray with c'*x = -1.
% info.numerr: 0 solved, 1 near_optimal, 2 neither. info also has SeDuMi's iter, feasratio, timing, wallsec, cpusec
% and err, and status, message, engine and warnings.
