// D on an exponential or a power cone: the primal-dual scaling of Dahl and Andersen (2022). Of X and S, let u
// be the one in the cone that has the barrier F, and v the one in its dual. With the shadows ṽ = −∇F(u) and ũ
// = −∇F*(v), the scaling is the BFGS update H of μ F″(u) that takes u to v and ũ to ṽ:
//
//     H = v vᵀ / u·v + δv δvᵀ / δu·δv + t z zᵀ,      δu = u − μ ũ,   δv = v − μ ṽ,   z = u × δu.
//
// D is H if u is S, and its inverse if u is X. Either way it is kept as three terms of rank one.
#pragma once

#include "linalg/cones/cone.hpp"
#include "linalg/cones/nonsymmetric/geometry.hpp"

namespace krysdp::linalg::nonsymmetric {

class Map final : public BlockMap {
 public:
  /// `dual` says that X is in the dual of the geometry's cone.
  Map(Geometry geometry, bool dual) : geometry_(geometry), dual_(dual) {}
  static const Root& of(const BlockMap& map) { return static_cast<const Map&>(map).d_; }

  void linearise(Symmetrisation kind, const BlockPair& point, Workspace& space) override;
  /// Here the map of w is the diagonal matrix of its squares.
  void assign(const double* w) override;
  void assign_root(const Root& root) { d_ = root; }
  void save(double* numbers) const override;
  void load(const double* numbers) override;
  void assign_copy(const BlockMap& d) override { d_ = of(d); }
  void assign_commutator(const BlockMap& reference, const BlockMap& d, Workspace& space) override;
  void centre(double mu, const BlockDirection& direction, double* out, Workspace& space) const override;
  void scaling_point(double* w) const override;
  void apply(const double* v, double* out, Workspace& space) const override;
  void apply_on_support(const double* v, std::span<const Position> /*support*/, bool /*precise*/, double* out,
                        Workspace& space) const override {
    apply(v, out, space);
  }
  [[nodiscard]] double work_on_support(Index support, bool precise) const override;
  [[nodiscard]] double quadratic_form(const ConstraintPart& a) const override;
  [[nodiscard]] double magnitude(const ConstraintPart& a) const override;
  void expand(double* diagonal, double* weights, double* vectors, Index stride) const override;

 private:
  Geometry geometry_;
  bool dual_;
  Root d_{}, inverse_hessian_{};
  Triple u_{}, s_shadow_{};  // the second is what S⁻¹ is in other cones
};

}  // namespace krysdp::linalg::nonsymmetric
