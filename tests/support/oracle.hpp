// Judges a result by the definitions alone. It calls nothing of the library.
#pragma once

#include "tests/support/planted.hpp"

namespace krysdp::test {

/// Empty if the point is optimal with the known value, or the ray is one, as its status claims.
std::string fault_of_claim(const Known& known, Status status, const Solution& point);

}  // namespace krysdp::test
