// Mᵢⱼ = Fᵢ•(X Fⱼ Z), cell by cell.
#pragma once

#include "core/precise/form.hpp"

namespace krysdp::core::precise {

class LongSchur {
 public:
  /// Only the places of the data count, so it serves every precision.
  explicit LongSchur(const Form& form);

  /// Fills the lower triangle of M, which is zero before.
  void assemble(const Form& form, const Array& x, const Array& z, Matrix m, const linalg::Poll& poll) const;

 private:
  struct Link {
    Index row, term;  ///< the first is among the part's rows
  };
  /// What one constraint has in one cell.
  struct Part {
    Index constraint, begin, end;            ///< among the form's terms
    std::vector<Index> rows{};               ///< that it touches
    std::vector<std::vector<Link>> lines{};  ///< the entries of each
    Index places = 0;                        ///< how many of the cell's it needs, with the parts after it
  };
  struct Share {
    std::vector<Part> parts;                      ///< the densest first
    std::vector<std::pair<Index, Index>> places;  ///< those of the last part first
  };

  static void find_image(const Form& form, const Cell& cell, const Share& share, const Part& part, Input x,
                         Input z, Matrix image);

  std::vector<Share> shares_;
};

}  // namespace krysdp::core::precise
