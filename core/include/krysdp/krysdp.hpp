// The whole public interface.
#pragma once

#include "krysdp/compact.hpp"
#include "krysdp/derivatives.hpp"
#include "krysdp/errors.hpp"
#include "krysdp/files.hpp"
#include "krysdp/options.hpp"
#include "krysdp/precise.hpp"
#include "krysdp/problem.hpp"
#include "krysdp/result.hpp"
#include "krysdp/solve.hpp"
#include "krysdp/solver.hpp"
