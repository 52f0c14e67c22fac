#pragma once

#include "core/newton/newton_system.hpp"

namespace krysdp::core {

/// √(E•D⁻¹(E)), for the Nesterov–Todd map D of X and S. It takes eigendecompositions, and eight matrices.
double centring_norm(const linalg::BlockLayout& layout, View x, View s, View error);

}  // namespace krysdp::core
