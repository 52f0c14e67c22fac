% [x, y, info] = krysdp(A, b, c, K, options) solves SeDuMi's form,
%
%     minimise c'*x  subject to  A*x = b, x in K;     maximise b'*y  subject to  c - A'*y in the dual of K.
%
% A may be given as its transpose, and a square A is taken to be. b or c may be 0. Without K, x >= 0.
% krysdp(A, b, K) and krysdp(A, c, K) ask only for a feasible x or y. K may be left out there too.
% K has SeDuMi's fields f, l, q, r, s, z, xcomplex, scomplex and ycomplex.
%
% options: eps, bigeps, maxiter and fid as in SeDuMi; and time_limit, memory_limit, threads, presolve, symmetry,
% method and newton.
%
% info.pinf = 1: y is a ray with b'*y = 1.   info.dinf = 1: x is a ray with c'*x = -1.   Both can hold.
% info.r0 is the largest error. info.numerr: 0 if that is within eps, 1 if within bigeps, and otherwise 2.
% info also has SeDuMi's iter, feasratio, timing, wallsec, cpusec and err, and status, message, engine and warnings.
