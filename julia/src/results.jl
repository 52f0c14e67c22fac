# What a solve has found.

const STATUSES = Dict(
    "optimal" => MOI.OPTIMAL,
    "primal_infeasible" => MOI.INFEASIBLE,
    "dual_infeasible" => MOI.DUAL_INFEASIBLE,
    "near_optimal" => MOI.ALMOST_OPTIMAL,
    "iteration_limit" => MOI.ITERATION_LIMIT,
    "stalled" => MOI.SLOW_PROGRESS,
    "numerical_failure" => MOI.NUMERICAL_ERROR,
    "time_limit" => MOI.TIME_LIMIT,
    "interrupted" => MOI.INTERRUPTED,
    "cutoff" => MOI.OBJECTIVE_LIMIT,
    "out_of_memory" => MOI.MEMORY_LIMIT,
    "error" => MOI.OTHER_ERROR,
)

function MOI.get(optimizer::Optimizer, ::MOI.TerminationStatus)::MOI.TerminationStatusCode
    return optimizer.outcome === nothing ? MOI.OPTIMIZE_NOT_CALLED : STATUSES[optimizer.outcome.answer.status]
end

function MOI.get(optimizer::Optimizer, ::MOI.ResultCount)::Int
    return MOI.get(optimizer, MOI.TerminationStatus()) in (MOI.OPTIMIZE_NOT_CALLED, MOI.MEMORY_LIMIT, MOI.OTHER_ERROR) ? 0 : 1
end

function MOI.get(optimizer::Optimizer, side::Union{MOI.PrimalStatus,MOI.DualStatus})::MOI.ResultStatusCode
    status = MOI.get(optimizer, MOI.TerminationStatus())
    side.result_index > MOI.get(optimizer, MOI.ResultCount()) && return MOI.NO_SOLUTION
    status == MOI.OPTIMAL && return MOI.FEASIBLE_POINT
    status == MOI.ALMOST_OPTIMAL && return MOI.NEARLY_FEASIBLE_POINT
    status in (MOI.INFEASIBLE, MOI.DUAL_INFEASIBLE) || return MOI.UNKNOWN_RESULT_STATUS
    return (status == MOI.INFEASIBLE) == (side isa MOI.DualStatus) ? MOI.INFEASIBILITY_CERTIFICATE : MOI.NO_SOLUTION
end

function MOI.get(optimizer::Optimizer, ::MOI.RawStatusString)::String
    optimizer.outcome === nothing && return "optimize! has not been called"
    answer = optimizer.outcome.answer
    return join(["$(answer.status): $(answer.message)"; answer.warnings], "; ")
end

function outcome(optimizer::Optimizer, attribute::MOI.AnyAttribute)::Outcome
    hasproperty(attribute, :result_index) && MOI.check_result_index_bounds(optimizer, attribute)
    optimizer.outcome === nothing && throw(MOI.GetAttributeNotAllowed(attribute, "optimize! has not been called"))
    return optimizer.outcome
end

MOI.get(optimizer::Optimizer, attribute::MOI.SolveTimeSec) = outcome(optimizer, attribute).answer.seconds
MOI.get(optimizer::Optimizer, attribute::MOI.BarrierIterations) = outcome(optimizer, attribute).answer.iterations
MOI.get(optimizer::Optimizer, attribute::MOI.RawSolver) = outcome(optimizer, attribute).answer

function MOI.get(optimizer::Optimizer, attribute::Union{MOI.ObjectiveValue,MOI.DualObjectiveValue})::Float64
    (; answer, sign, ray_values) = outcome(optimizer, attribute)
    values = endswith(answer.status, "infeasible") ? ray_values : (answer.objective, answer.dual_objective)
    return sign * values[attribute isa MOI.ObjectiveValue ? 1 : 2]
end

function MOI.get(optimizer::Optimizer, attribute::MOI.ObjectiveBound)::Float64
    (; answer, sign) = outcome(optimizer, attribute)
    return sign * (!isnan(answer.safe_bound) ? answer.safe_bound : answer.status == "optimal" ? answer.dual_objective : -Inf)
end

function MOI.get(optimizer::Optimizer, attribute::MOI.VariablePrimal, variable::MOI.VariableIndex)::Float64
    return outcome(optimizer, attribute).answer.x[variable.value]
end

function MOI.get(optimizer::Optimizer, attribute::Union{MOI.ConstraintPrimal,MOI.ConstraintDual}, index::Constraint)::Vector{Float64}
    (; answer, rows) = outcome(optimizer, attribute)
    return (attribute isa MOI.ConstraintPrimal ? answer.s : answer.z)[rows[index]]
end
