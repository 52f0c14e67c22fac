// A model of the C interface as a Problem. Its x is y, its s is S and its z is X.
#pragma once

#include "core/io/sedumi.hpp"
#include "krysdp/krysdp.h"

namespace krysdp::core {

class CModel {
 public:
  /// Throws InvalidData.
  CModel(const krysdp_model& model, const ComplexArray& g, const ComplexArray& p);

  [[nodiscard]] const Problem& problem() const { return problem_.value(); }
  [[nodiscard]] std::optional<CompactSolution> start() const;
  void copy(const CompactSolution& point, krysdp_answer& answer) const;

 private:
  struct Place {
    std::int32_t block, row, column;
    bool is_imaginary;
  };

  void add_cone(const krysdp_cone& cone, ProblemBuilder& builder);

  const krysdp_model& model_;
  std::vector<Place> places_;  // of each row
  std::optional<Problem> problem_;
};

}  // namespace krysdp::core
