# The tests that need no package: julia julia/test/library.jl
using Test

include("../src/library.jl")
using .Library: Library, Cone, Model, Sparse, solve

dense(g) = Sparse(size(g, 1), (0:size(g, 2)) .* size(g, 1), repeat(0:size(g, 1)-1, size(g, 2)), vec(g))
"Minimises t, with h + t g in one cone."
line(kind, order, g, h; exponent = 0.0, more...) =
    Model(; g = dense(reshape(g, :, 1)), h, c = [1.0], cones = [Cone(kind, order, exponent)], more...)

struct Hook <: IO
    call::Function
end
Base.unsafe_write(hook::Hook, ::Ptr{UInt8}, count::UInt) = (hook.call(); count)

# It waits without yielding, or another task could get the signal.
function press_ctrl_c()
    ccall(:kill, Cint, (Cint, Cint), getpid(), 2)
    for _ in 1:500
        Libc.systemsleep(0.01)
        GC.safepoint()
    end
end

@testset "the library" begin
    @testset "each cone has its known optimum, and a dual that fits: $(model.cones[1].kind)" for (model, value) in [
        line(Library.ZERO, 1, [1], [-2]) => 2,
        line(Library.NONNEGATIVE, 2, [1, 1], [-2, -3]) => 3,
        line(Library.SECOND_ORDER, 3, [1, 0, 0], [0, 3, 4]) => 5,
        line(Library.ROTATED, 3, [1, 0, 0], [0, 2, 4]) => 4,
        line(Library.EXPONENTIAL, 3, [0, 0, 1], [2, 1, 0]) => exp(2),
        line(Library.DUAL_EXPONENTIAL, 3, [0, 0, 1], [-1, 2, 0]) => exp(-3),
        line(Library.POWER, 3, [1, 0, 0], [0, 1, 2]; exponent = 0.25) => 16,
        line(Library.DUAL_POWER, 3, [1, 0, 0], [0, 0.75, 2]; exponent = 0.25) => 4,
        line(Library.SEMIDEFINITE, 2, [1, 0, 1], [0, 3, 0]) => 3,
        line(Library.HERMITIAN, 2, [1, 0, 1, 0], [0, 3, 0, 4]) => 5,
    ]
        answer = solve(model)
        @test answer.status == "optimal"
        @test [answer.objective, answer.x[1]] ≈ [value, value] rtol = 1e-5
        @test answer.s ≈ model.h + value * model.g.values atol = 1e-4
        @test sum(answer.z .* model.g.values) ≈ 1 rtol = 1e-5
        again = solve(Model(; model.g, model.h, model.c, model.cones, start_x = answer.x, start_z = answer.z), Dict("tolerance" => 1e-5))
        @test (again.status, again.iterations) == ("optimal", 0)
    end
    wide = line(Library.HERMITIAN, 2, [1, 0, 1, 0], [0, 3, 0, 4])
    @test solve(wide).z ≈ [0.5, -0.3, 0.5, -0.4] atol = 1e-4
    @test solve(line(Library.NONNEGATIVE, 1, [1], [9]; p = dense(fill(2.0, 1, 1)), constant = 1.0)).objective ≈ 0.75 atol = 1e-6
    @test solve(line(Library.NONNEGATIVE, 2, [1, -1], [-2, 1])).status == "primal_infeasible"
    @test solve(line(Library.NONNEGATIVE, 1, [-1], [1])).status == "dual_infeasible"
    @test solve(wide, Dict("max_iterations" => 1)).status == "iteration_limit"
    @test_throws "no Newton solve 'best'" solve(wide, Dict("newton" => "best"))
    @test_throws "more rows" solve(line(Library.SEMIDEFINITE, 3, [1, 0, 1], [0, 3, 0]))
    @test_throws DimensionMismatch solve(line(Library.ZERO, 1, [1], [1, 2]))
    @test_throws "full" solve(wide; log = Hook(() -> error("full")))
    Base.exit_on_sigint(false)
    @test solve(wide; log = Hook(press_ctrl_c)).status == "interrupted"
end
