// MAT files of versions 5 and 7.3, through libmatio.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/io/byte_source.hpp"
#include "core/io/sedumi.hpp"

namespace krysdp::core {

/// A cell that holds an array of numbers or a text.
struct MatCell {
  ComplexArray array{};
  std::string text{};
};
/// By columns.
struct MatCells {
  Index rows = 0, columns = 0;
  std::vector<MatCell> cells{};
};

/// Its functions throw ReadError or OutOfMemory. Only one is open at a time, because HDF5 is not thread-safe.
class MatFile {
 public:
  /// `names` are the variables that may be asked for.
  MatFile(ByteSource& source, const std::vector<std::string>& names, double memory);
  ~MatFile();
  MatFile(const MatFile&) = delete;
  MatFile& operator=(const MatFile&) = delete;

  /// Nothing if there is no such variable.
  [[nodiscard]] std::optional<ComplexArray> array(const std::string& name) const;
  [[nodiscard]] bool has(const std::string& name) const;
  /// Whether there is such a structure, with a number other than zero in this field or in its cells.
  [[nodiscard]] bool is_set(const std::string& name, const std::string& field) const;
  /// An array that is no cell array counts as one cell.
  [[nodiscard]] MatCells cells(const std::string& name) const;
  /// Those of the given fields that a structure has.
  [[nodiscard]] std::map<std::string, ComplexArray> fields(const std::string& name,
                                                           const std::vector<std::string>& wanted) const;
  [[noreturn]] void fail(const std::string& cause) const;

 private:
  struct Open;

  std::string name_;
  double memory_;
  std::unique_ptr<Open> open_;
};

struct MatVector {
  View real, imaginary{};
};
/// Writes column vectors, and replaces the file whole. Throws WriteError.
void write_mat(const std::string& path, const std::map<std::string, MatVector>& vectors);

}  // namespace krysdp::core
