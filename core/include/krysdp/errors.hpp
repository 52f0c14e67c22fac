// The exceptions that krysdp throws. A run that merely ends without an optimum throws nothing: see Status.
#pragma once

#include <stdexcept>
#include <string>

namespace krysdp {

class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The data do not describe a problem, or a start does not fit its problem.
class InvalidData : public Error {
 public:
  enum class Cause { size, index, off_diagonal, not_finite, duplicate, not_convex, not_optimal };

  InvalidData(Cause cause, const std::string& message) : Error(message), cause_(cause) {}
  [[nodiscard]] Cause cause() const { return cause_; }

 private:
  Cause cause_;
};

class InvalidOptions : public Error {
 public:
  using Error::Error;
};

/// The message names the file, the line if there is one, and the cause.
class ReadError : public Error {
 public:
  using Error::Error;
};

class WriteError : public Error {
 public:
  using Error::Error;
};

/// The message gives the memory needed and the memory allowed.
class OutOfMemory : public Error {
 public:
  using Error::Error;
};

}  // namespace krysdp
