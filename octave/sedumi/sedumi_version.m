function version = sedumi_version()
% The version of SeDuMi that krysdp stands in for. YALMIP looks for this file.
  version = '1.3.7';
end
