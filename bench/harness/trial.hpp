// Tries foreign code on input that may crash it.
#pragma once

#include <functional>
#include <string>

namespace krysdp::bench {

/// Runs the action in a silent copy of this process. False if that crashed or used more than `cpu_seconds`.
/// True if it returned or threw, or if no copy could be made.
bool survives(const std::function<void()>& action, int cpu_seconds);

/// HDF5 trusts a file's own pointers, and on a damaged file it can crash or never return. So if this is a
/// MAT 7.3 file, a copy of the process reads it first. Only a program can do that, before it has threads.
/// Throws ReadError.
void try_hdf5(const std::string& path, const std::function<void()>& read);

}  // namespace krysdp::bench
