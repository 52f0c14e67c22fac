# Times the Lovász number of a random graph through JuMP, and writes the same problem as an SDPA file.
# usage: julia theta.jl VERTICES EDGES FILE
using JuMP, LinearAlgebra, Random
import Krysdp

function seconds(n::Int, edges::Vector{Tuple{Int,Int}})::Float64
    model = Model(Krysdp.Optimizer)
    set_silent(model)
    @variable(model, x[1:n, 1:n], PSD)
    @constraint(model, tr(x) == 1)
    @constraint(model, [(i, j) in edges], x[i, j] == 0)
    @objective(model, Max, sum(x))
    time = @elapsed optimize!(model)
    println(termination_status(model), " ", objective_value(model), ", of which the library took ", solve_time(model), " s")
    return time
end

function main(n::Int, count::Int, file::String)::Nothing
    edges = shuffle(Xoshiro(1), [(i, j) for j in 1:n for i in 1:j-1])[1:count]
    open(file, "w") do io
        println(io, "$(count + 1)\n1\n$n\n1", " 0"^count)
        foreach(((i, j),) -> println(io, "0 1 $i $j 1"), ((i, j) for j in 1:n for i in 1:j))
        foreach(i -> println(io, "1 1 $i $i 1"), 1:n)
        foreach(((k, (i, j)),) -> println(io, "$(k + 1) 1 $i $j 1"), enumerate(edges))
    end
    seconds(n, edges)  # which compiles
    println("optimize! took ", seconds(n, edges), " s")
end

main(parse(Int, ARGS[1]), parse(Int, ARGS[2]), ARGS[3])
