#pragma once
#include <cstdlib>
#include <cstdio>
inline double tune_value(const char* name, double d) { const char* s = std::getenv(name); return s ? std::atof(s) : d; }
#define TUNE(n, d) ([] { static const double v = tune_value(n, d); return v; }())
#define TRACE(...) do { if (TUNE("trace", 0)) std::printf(__VA_ARGS__); } while (0)
