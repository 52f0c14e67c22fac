"krysdp for JuMP: `Model(Krysdp.Optimizer)`."
module Krysdp

import MathOptInterface as MOI

include("library.jl")
include("optimizer.jl")
include("results.jl")

end
