"The C interface of krysdp.h. It needs no package."
module Library

const HANDLE = Ref{Ptr{Cvoid}}(C_NULL)

function entry(name::Symbol)::Ptr{Cvoid}
    if HANDLE[] == C_NULL
        path = get(ENV, "KRYSDP_LIBRARY", normpath(@__DIR__, "..", "..", "build", "libkrysdp_c"))
        handle = Libc.Libdl.dlopen(path; throw_error = false)
        handle === nothing && error("cannot load $path: run `./setup julia`, or set KRYSDP_LIBRARY")
        HANDLE[] = handle
    end
    return Libc.Libdl.dlsym(HANDLE[], name)
end

@enum Kind::Int64 ZERO NONNEGATIVE SECOND_ORDER ROTATED EXPONENTIAL DUAL_EXPONENTIAL POWER DUAL_POWER SEMIDEFINITE HERMITIAN

struct Cone
    kind::Kind
    order::Int64
    exponent::Float64
end

"By columns, with indices that count from 0."
struct Sparse
    rows::Int64
    starts::Vector{Int64}
    indices::Vector{Int64}
    values::Vector{Float64}
end

"Minimise c'x + x'P x / 2 + constant, with G x + h in the cones. `p` is the upper triangle."
Base.@kwdef struct Model
    g::Sparse
    h::Vector{Float64}
    c::Vector{Float64}
    cones::Vector{Cone}
    p::Sparse = Sparse(0, [0], [], [])
    constant::Float64 = 0.0
    start_x::Union{Nothing,Vector{Float64}} = nothing
    start_z::Union{Nothing,Vector{Float64}} = nothing
end

struct Answer
    status::String
    x::Vector{Float64}
    s::Vector{Float64}
    z::Vector{Float64}
    objective::Float64
    dual_objective::Float64
    safe_bound::Float64
    dimacs::NTuple{6,Float64}
    seconds::Float64
    iterations::Int64
    engine::String
    message::String
    warnings::Vector{String}
end

struct CArray
    rows::Int64
    columns::Int64
    starts::Ptr{Int64}
    indices::Ptr{Int64}
    real::Ptr{Float64}
    imaginary::Ptr{Float64}
end

CArray(a::Sparse) = CArray(a.rows, length(a.starts) - 1, pointer(a.starts), pointer(a.indices), pointer(a.values), C_NULL)

struct CModel
    g::CArray
    p::CArray
    h::Ptr{Float64}
    c::Ptr{Float64}
    constant::Float64
    cone_count::Int64
    cones::Ptr{Cone}
    start_x::Ptr{Float64}
    start_z::Ptr{Float64}
    engine::Ptr{UInt8}
    cutoff::Float64
end

mutable struct COptions
    tolerance::Float64
    time_limit::Float64
    memory_limit::Float64
    max_iterations::Int64
    threads::Cint
    presolve::Cint
    symmetry::Cint
    method::Ptr{UInt8}
    newton::Ptr{UInt8}
    listen::Ptr{Cvoid}
    user::Ptr{Cvoid}
    COptions() = new()
end

mutable struct CAnswer
    x::Ptr{Float64}
    s::Ptr{Float64}
    z::Ptr{Float64}
    safe_bound::Float64
end

mutable struct CInfo
    objective::Float64
    dual_objective::Float64
    dimacs::NTuple{6,Float64}
    seconds::Float64
    iterations::Int64
    engine::NTuple{32,UInt8}
    message::NTuple{512,UInt8}
    warnings::NTuple{1024,UInt8}
    CInfo() = new()
end

const OPTIONS = Dict{String,Type}(
    "tolerance" => Float64,
    "time_limit" => Float64,
    "memory_limit" => Float64,
    "max_iterations" => Int64,
    "threads" => Int,
    "presolve" => Bool,
    "symmetry" => Bool,
    "method" => String,
    "newton" => String,
    "engine" => String,
    "cutoff" => Float64,
)

mutable struct Listener
    log::Union{Nothing,IO}
    failure::Any
end

# Ctrl-C is held back while the library runs, and let in here. No exception may pass through the library.
function listen(line::Cstring, user::Ptr{Cvoid})::Cint
    listener = unsafe_pointer_to_objref(user)::Listener
    try
        reenable_sigint() do
            text = unsafe_string(line)
            listener.log === nothing || isempty(text) || println(listener.log, text)
        end
        return 0
    catch failure
        listener.failure = failure
        return 1
    end
end

address(data::Union{Vector,String}) = pointer(data)
address(::Nothing) = C_NULL

function text(info::CInfo, field::Symbol)::String
    offset = fieldoffset(CInfo, Base.fieldindex(CInfo, field))
    return GC.@preserve info unsafe_string(Ptr{UInt8}(pointer_from_objref(info)) + offset)
end

version()::String = unsafe_string(ccall(entry(:krysdp_version), Cstring, ()))

# A Julia from conda-forge may have loaded OpenBLAS in its pthreads build. Its threads and OpenMP's then spin against each
# other, and two are ten times slower than one.
has_rival_pool()::Bool = ccall(entry(:openblas_get_parallel), Cint, ()) == 1

function check_sizes(model::Model)::Nothing
    fits(data, count) = data === nothing || length(data) == count
    rows, columns = model.g.rows, length(model.g.starts) - 1
    all(a -> length(a.indices) == length(a.values) >= maximum(a.starts), (model.g, model.p)) &&
        fits(model.h, rows) && fits(model.start_z, rows) && fits(model.c, columns) && fits(model.start_x, columns) ||
        throw(DimensionMismatch("the arrays of the model do not fit each other"))
    return nothing
end

"Ctrl-C gives the status `interrupted`. Wrong data or options throw ArgumentError."
function solve(model::Model, given::AbstractDict{String} = Dict{String,Any}(); log::Union{Nothing,IO} = nothing)::Answer
    check_sizes(model)
    settings = Dict{String,Any}(name => convert(OPTIONS[name], value) for (name, value) in given)
    options, info, listener = COptions(), CInfo(), Listener(log, nothing)
    ccall(entry(:krysdp_default_options), Cvoid, (Ref{COptions},), options)
    has_rival_pool() && (options.threads = 1)
    x, s, z = zero(model.c), zero(model.h), zero(model.h)
    answer = CAnswer(pointer(x), pointer(s), pointer(z), NaN)
    code = GC.@preserve model settings listener x s z begin
        for (name, value) in settings
            hasfield(COptions, Symbol(name)) && setproperty!(options, Symbol(name), value isa String ? pointer(value) : value)
        end
        options.listen = @cfunction(listen, Cint, (Cstring, Ptr{Cvoid}))
        options.user = pointer_from_objref(listener)
        data = CModel(
            CArray(model.g), CArray(model.p), pointer(model.h), pointer(model.c), model.constant,
            length(model.cones), pointer(model.cones), address(model.start_x), address(model.start_z),
            address(get(settings, "engine", nothing)), get(settings, "cutoff", NaN),
        )
        disable_sigint() do
            ccall(entry(:krysdp_solve_model), Cint, (Ref{CModel}, Ref{COptions}, Ref{CAnswer}, Ref{CInfo}), data, options, answer, info)
        end
    end
    listener.failure isa Union{Nothing,InterruptException} || throw(listener.failure)
    status = unsafe_string(ccall(entry(:krysdp_status_name), Cstring, (Cint,), code))
    startswith(status, "invalid") && throw(ArgumentError(text(info, :message)))
    return Answer(
        status, x, s, z, info.objective, info.dual_objective, answer.safe_bound, info.dimacs, info.seconds,
        info.iterations, text(info, :engine), text(info, :message), split(text(info, :warnings), '\n'; keepempty = false),
    )
end

end
