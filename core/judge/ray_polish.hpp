// Takes the last digits of a ray, which the iterates lose as M grows ill-conditioned.
#pragma once

#include "core/judge/model.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::core {

/// A point of the cones that is near x / ‖x‖, with A x as close to zero as Newton's method gets it.
Vector polish_ray(const linalg::ConstraintMap& a, View x, const linalg::Poll& poll);

}  // namespace krysdp::core
