using Test
import Krysdp
import MathOptInterface as MOI

include("library.jl")

@testset "MathOptInterface" begin
    # As JuMP holds a solver: a cache, the bridges, and another cache.
    model = MOI.Utilities.CachingOptimizer(
        MOI.Utilities.UniversalFallback(MOI.Utilities.Model{Float64}()),
        MOI.instantiate(Krysdp.Optimizer; with_bridge_type = Float64),
    )
    # This bridge replaces a fixed variable by its value. MathOptInterface then cannot give that variable's dual, and
    # leaves the constant out of the value of a quadratic constraint.
    MOI.Bridges.remove_bridge(model.optimizer, MOI.Bridges.Variable.ZerosBridge{Float64})
    MOI.set(model, MOI.Silent(), true)
    MOI.set(model, MOI.RawOptimizerAttribute("tolerance"), 1e-9)
    # An interior-point method has no basis.
    config = MOI.Test.Config(; atol = 1e-4, rtol = 1e-4, exclude = Any[MOI.ConstraintBasisStatus, MOI.VariableBasisStatus])
    MOI.Test.runtests(model, config)
end
