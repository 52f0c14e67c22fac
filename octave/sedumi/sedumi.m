function [x, y, info] = sedumi(A, b, varargin)
% [x, y, info] = sedumi(A, b, c, K, pars) is krysdp under SeDuMi's name, with SeDuMi's default eps. See krysdp.
  if exist('krysdp') ~= 3, addpath(fileparts(fileparts(mfilename('fullpath')))); end
  rest = varargin;
  if isempty(rest) || isstruct(rest{1})
    % With a square A, SeDuMi takes the one vector for c.
    if numel(b) == max(size(A)), rest = [{b}, rest]; b = 0; else, rest = [{0}, rest]; end
  end
  rest(end + 1:3) = {[]};
  if ~isfield(rest{3}, 'eps'), rest{3}(1).eps = 1e-8; end
  [x, y, info] = krysdp(A, b, rest{:});
end
