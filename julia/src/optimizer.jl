# The options, and the way from a model to the library.

# In the order of Library.Kind.
const SETS = [
    MOI.Zeros,
    MOI.Nonnegatives,
    MOI.SecondOrderCone,
    MOI.RotatedSecondOrderCone,
    MOI.ExponentialCone,
    MOI.DualExponentialCone,
    MOI.PowerCone{Float64},
    MOI.DualPowerCone{Float64},
    MOI.PositiveSemidefiniteConeTriangle,
    MOI.HermitianPositiveSemidefiniteConeTriangle,
]
const Supported = Union{SETS...}
const Affine = MOI.VectorAffineFunction{Float64}
const Constraint = MOI.ConstraintIndex{Affine,<:Supported}
const Objective = Union{MOI.ScalarAffineFunction{Float64},MOI.ScalarQuadraticFunction{Float64}}

struct Outcome
    answer::Library.Answer
    rows::Dict{MOI.ConstraintIndex,UnitRange{Int}}
    sign::Float64  # −1 if the model maximises
    ray_values::NTuple{2,Float64}  # the objectives without their constant and quadratic terms
end

"""
    Optimizer()

Its raw options are the keys of `Krysdp.Library.OPTIONS`.
"""
mutable struct Optimizer <: MOI.AbstractOptimizer
    options::Dict{String,Any}
    silent::Bool
    outcome::Union{Nothing,Outcome}
    Optimizer() = new(Dict{String,Any}(), false, nothing)
end

MOI.is_empty(optimizer::Optimizer) = optimizer.outcome === nothing
MOI.empty!(optimizer::Optimizer) = (optimizer.outcome = nothing)
MOI.get(::Optimizer, ::MOI.SolverName) = "krysdp"
MOI.get(::Optimizer, ::MOI.SolverVersion) = Library.version()

MOI.supports(::Optimizer, ::MOI.Silent) = true
MOI.get(optimizer::Optimizer, ::MOI.Silent) = optimizer.silent
MOI.set(optimizer::Optimizer, ::MOI.Silent, value::Bool) = (optimizer.silent = value; nothing)

MOI.supports(::Optimizer, option::MOI.RawOptimizerAttribute) = haskey(Library.OPTIONS, option.name)

function MOI.get(optimizer::Optimizer, option::MOI.RawOptimizerAttribute)
    MOI.supports(optimizer, option) || throw(MOI.UnsupportedAttribute(option))
    return get(optimizer.options, option.name, nothing)
end

function MOI.set(optimizer::Optimizer, option::MOI.RawOptimizerAttribute, value)::Nothing
    MOI.supports(optimizer, option) || throw(MOI.UnsupportedAttribute(option))
    if value === nothing
        delete!(optimizer.options, option.name)
    else
        optimizer.options[option.name] = convert(Library.OPTIONS[option.name], value)
    end
    return nothing
end

const Named = Union{MOI.TimeLimitSec,MOI.NumberOfThreads,MOI.ObjectiveLimit}
raw(::MOI.TimeLimitSec) = MOI.RawOptimizerAttribute("time_limit")
raw(::MOI.NumberOfThreads) = MOI.RawOptimizerAttribute("threads")
raw(::MOI.ObjectiveLimit) = MOI.RawOptimizerAttribute("cutoff")
MOI.supports(::Optimizer, ::Named) = true
MOI.get(optimizer::Optimizer, option::Named) = MOI.get(optimizer, raw(option))
MOI.set(optimizer::Optimizer, option::Named, value) = MOI.set(optimizer, raw(option), value)

MOI.supports(::Optimizer, ::Union{MOI.ObjectiveSense,MOI.ObjectiveFunction{<:Objective}}) = true
MOI.supports_constraint(::Optimizer, ::Type{Affine}, ::Type{<:Supported}) = true
MOI.supports(::Optimizer, ::MOI.VariablePrimalStart, ::Type{MOI.VariableIndex}) = true
MOI.supports(::Optimizer, ::Union{MOI.ConstraintPrimalStart,MOI.ConstraintDualStart}, ::Type{<:Constraint}) = true

function cone_of(set::Supported)::Library.Cone
    kind = Library.Kind(findfirst(==(typeof(set)), SETS) - 1)
    order = kind >= Library.SEMIDEFINITE ? set.side_dimension : MOI.dimension(set)
    return Library.Cone(kind, order, hasproperty(set, :exponent) ? set.exponent : 0.0)
end

"From triplets of rows, columns and values, which count from 1."
function by_columns(triplets::Vector{Tuple{Int64,Int64,Float64}}, rows::Int, columns::Int)::Library.Sparse
    sort!(triplets; by = triplet -> triplet[2])
    starts = [searchsortedlast(triplets, (0, j, 0.0); by = triplet -> triplet[2]) for j in 0:columns]
    return Library.Sparse(rows, starts, first.(triplets) .- 1, last.(triplets))
end

function refuse_unsupported(optimizer::Optimizer, source::MOI.ModelLike)::Nothing
    for attribute in MOI.get(source, MOI.ListOfModelAttributesSet())
        attribute isa MOI.Name || MOI.supports(optimizer, attribute) || throw(MOI.UnsupportedAttribute(attribute))
    end
    for attribute in MOI.get(source, MOI.ListOfVariableAttributesSet())
        attribute isa Union{MOI.VariableName,MOI.VariablePrimalStart} || throw(MOI.UnsupportedAttribute(attribute))
    end
    for (F, S) in MOI.get(source, MOI.ListOfConstraintTypesPresent())
        MOI.supports_constraint(optimizer, F, S) || throw(MOI.UnsupportedConstraint{F,S}())
        for attribute in MOI.get(source, MOI.ListOfConstraintAttributesSet{F,S}())
            attribute isa Union{MOI.ConstraintName,MOI.ConstraintPrimalStart,MOI.ConstraintDualStart} ||
                throw(MOI.UnsupportedAttribute(attribute))
        end
    end
end

function objective_of(source::MOI.ModelLike)::MOI.ScalarQuadraticFunction{Float64}
    Quadratic = MOI.ScalarQuadraticFunction{Float64}
    MOI.get(source, MOI.ObjectiveSense()) == MOI.FEASIBILITY_SENSE && return zero(Quadratic)
    return convert(Quadratic, MOI.get(source, MOI.ObjectiveFunction{MOI.get(source, MOI.ObjectiveFunctionType())}()))
end

# G, h and the cones, with each constraint's rows.
function constraints_of(source::MOI.ModelLike, map::MOI.IndexMap)
    triplets, h, cones = Tuple{Int64,Int64,Float64}[], Float64[], Library.Cone[]
    rows = Dict{MOI.ConstraintIndex,UnitRange{Int}}()
    for S in SETS, index in MOI.get(source, MOI.ListOfConstraintIndices{Affine,S}())
        f, before = MOI.get(source, MOI.ConstraintFunction(), index)::Affine, length(h)
        for term in f.terms
            push!(triplets, (before + term.output_index, map[term.scalar_term.variable].value, term.scalar_term.coefficient))
        end
        append!(h, f.constants)
        push!(cones, cone_of(MOI.get(source, MOI.ConstraintSet(), index)))
        map[index] = index
        rows[index] = before+1:length(h)
    end
    return triplets, h, cones, rows
end

function starts_of(source::MOI.ModelLike, variables::Vector{MOI.VariableIndex}, rows::Dict, count::Int)
    x = z = nothing
    if MOI.VariablePrimalStart() in MOI.get(source, MOI.ListOfVariableAttributesSet())
        x = Float64[something(MOI.get(source, MOI.VariablePrimalStart(), v), 0.0) for v in variables]
    end
    given = filter(S -> MOI.ConstraintDualStart() in MOI.get(source, MOI.ListOfConstraintAttributesSet{Affine,S}()), SETS)
    for S in given, index in MOI.get(source, MOI.ListOfConstraintIndices{Affine,S}())
        z = z === nothing ? zeros(count) : z
        z[rows[index]] .= something(MOI.get(source, MOI.ConstraintDualStart(), index), 0.0)
    end
    return x, z
end

function MOI.optimize!(optimizer::Optimizer, source::MOI.ModelLike)::Tuple{MOI.IndexMap,Bool}
    MOI.empty!(optimizer)
    refuse_unsupported(optimizer, source)
    map, variables = MOI.IndexMap(), MOI.get(source, MOI.ListOfVariableIndices())
    foreach(((k, variable),) -> map[variable] = MOI.VariableIndex(k), enumerate(variables))
    n, sign = length(variables), MOI.get(source, MOI.ObjectiveSense()) == MOI.MAX_SENSE ? -1.0 : 1.0
    triplets, h, cones, rows = constraints_of(source, map)
    objective, c = objective_of(source), zeros(n)
    foreach(term -> c[map[term.variable].value] += sign * term.coefficient, objective.affine_terms)
    squares = Tuple{Int64,Int64,Float64}[
        (minmax(map[term.variable_1].value, map[term.variable_2].value)..., sign * term.coefficient) for
        term in objective.quadratic_terms
    ]
    start_x, start_z = starts_of(source, variables, rows, length(h))
    model = Library.Model(;
        g = by_columns(triplets, length(h), n), p = by_columns(squares, n, n), h, c, cones,
        constant = sign * objective.constant, start_x, start_z,
    )
    options = Dict{String,Any}(name => name == "cutoff" ? sign * value : value for (name, value) in optimizer.options)
    answer = Library.solve(model, options; log = optimizer.silent ? nothing : stdout)
    optimizer.silent || println("$(answer.status) ($(answer.message)), by $(answer.engine) in $(round(answer.seconds; digits = 3)) s")
    optimizer.silent || foreach(warning -> @warn(warning), answer.warnings)
    ray_values = (sum(c .* answer.x), -sum(sum(h[at] .* weighted(answer.z[at], index)) for (index, at) in rows; init = 0.0))
    optimizer.outcome = Outcome(answer, rows, sign, ray_values)
    return map, false
end

"Entries off the diagonal count twice in a product of matrices."
function weighted(values::Vector{Float64}, ::MOI.ConstraintIndex{Affine,S})::Vector{Float64} where {S}
    is_hermitian = S == MOI.HermitianPositiveSemidefiniteConeTriangle
    is_hermitian || S == MOI.PositiveSemidefiniteConeTriangle || return values
    result = 2 .* values
    for k in 1:(is_hermitian ? isqrt(length(values)) : isqrt(2 * length(values)))
        result[k*(k+1)÷2] /= 2
    end
    return result
end
