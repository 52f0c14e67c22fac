#pragma once
#include <cstdio>
#include <cstdlib>
inline double tune(const char* name, double value) {
  const char* text = std::getenv(name);
  return text ? std::atof(text) : value;
}
#define TRACE(...)                                      \
  do {                                                  \
    if (std::getenv("TRACE")) std::printf(__VA_ARGS__); \
  } while (0)
