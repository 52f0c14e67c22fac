// libmatio takes a file's word for its sizes, and reads one that is cut short as zeros. So the frame of a MAT
// 5 file is checked first.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace krysdp::core {

/// What is wrong with the file or with the named variables, or nothing. Where a compressed variable
/// has no end mark, which some versions of libmatio refuse, it is unpacked in place. Throws OutOfMemory if
/// its contents would not fit.
std::string damage_in_mat5(std::string& file, const std::vector<std::string>& names, double memory);

}  // namespace krysdp::core
