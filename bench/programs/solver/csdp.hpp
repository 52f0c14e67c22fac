// krysdp under the name csdp: the arguments, the file param.csdp and the output of CSDP 6.2.
#pragma once

namespace krysdp::bench {

/// Returns the exit code. Everything goes to standard output, errors too.
int run_as_csdp(int count, const char* const* words);

}  // namespace krysdp::bench
