"""The compiled mode solver: radial spectral elements for a spherical, self-gravitating Earth.

This page states the equations, follows one solve, and maps the files. Units are km, s, g/cm³ and GPa.
A slow NumPy version of the same equations, in tests/support/dense_modes.py, is held equal to this code.

Symbols
-------
::

    r, R             radius, and that of the top of the model
    ω                angular frequency
    l, ν, k          angular order, which need not be whole; ν = l + ½; k² = l (l + 1) = ν² − ¼
    ρ, g, G          density, gravity (positive, though it pulls down) and Newton's constant
    A, C, F, L, N    Love's moduli at the frequency ω; in a fluid A = C = F = κ and L = N = 0
    U, V, W          displacement: upward, along the path and across it
    P                the change of the gravitational potential, whose force is −ρ ∇P
    p                the change of pressure at a fixed point of a fluid, positive in compression
    ′                r d/dr, and not d/dr: this takes the r² of the volume into each term

With a surface harmonic Y, the displacement is U Y r̂ + (V/k) ∇₁Y − (W/k) r̂ × ∇₁Y, as in Dahlen and
Tromp (1998, chapter 8). Authors who leave out the 1/k have a V and a W that are k times smaller.

The energy
----------
By Rayleigh's principle a mode makes E = potential energy − ω² × kinetic integral stationary, and zero
(Takeuchi and Saito 1972; Dahlen and Tromp 1998, section 8.6). The usual factor of ½ is left out.

**Toroidal modes** live in the outermost solid shell::

    E = ∫ [ L (W′ − W)² + (k² − 2) N W² − ω² ρ r² W² ] dr

**Spheroidal modes, in a solid.** Let f = 2U − kV, which is r times the strain of horizontal area, and
x = V′ − V + kU, which is r times the shear strain in the vertical plane::

    E = ∫ [ C U′² + 2F U′ f + (A − N) f² + L x² + (k² − 2) N V²        elasticity
            + 4πG ρ² r² U² − 2 ρ g r U f                               motion in the Earth's own gravity
            + 2 ρ r (U P′ + k V P)                                     motion in the changed gravity
            + (P′² + k² P²) / 4πG                                      the changed field itself
            − ω² ρ r² (U² + V²) ] dr                                   inertia

**Spheroidal modes, in a fluid.** Displacement is a bad unknown there: flows that compress nothing cost
no energy, and turn up as spurious modes. The unknown is the pressure p = ρ g U − κ (U′ + f)/r instead,
from which the equations of motion give the displacement::

    r U = (p′ + ρ g r p/κ + ρ P′) / (ρ (ω² − B²))        B² = −g (dρ/dr / ρ + ρ g/κ)
    r V = k (p + ρ P) / (ρ ω²)

B is the buoyancy (Brunt-Väisälä) frequency, whose usual letter N is taken. Set A = C = F = κ and
L = N = 0 in the solid's energy, integrate by parts, and put these in for U and V. One element gives::

    E = ∫ [ (p′ + ρ g r p/κ + ρ P′)² / (ρ (ω² − B²)) + k² (p + ρ P)² / (ρ ω²)
            − r² p²/κ + (P′² + k² P²) / 4πG ] dr
        + [ r² (ρ g U² − 2 p U) ] at its top, less the same at its bottom

B² is capped at ω²/2. That is the one approximation in these equations: it shuts out internal gravity
waves, and does nothing at periods well below the buoyancy period.

**Boundaries.** U and P are shared by neighbouring elements, and so are V and W within a solid. At a
fluid, V is free to slip. Pressure belongs to one element; the U at its ends joins it to the next.
Continuity of traction, and a free surface, need no term: they follow from E being stationary. Above the
Earth P falls as r^−(l + 1), and the energy of that field is added::

    (l + 1) R P(R)² / 4πG

Where the mesh stops short of the centre, because the mode has died, every field is held at zero.

From the energy to the answers
------------------------------
Each field is a polynomial of degree 7 in each element, so E = yᵀ K(ω, ν) y for the vector y of their
coefficients, with K symmetric and banded. A mode is a null vector of K. Since E is stationary and stays
zero along a branch, each derivative below is taken with y held::

    phase velocity    c = ω R / ν
    group velocity    R dω/dν = −R (∂E/∂ν) / (∂E/∂ω)
    kernels           δln c = δE / (ν ∂E/∂ν), at a fixed ω, for a change δE that the model makes

One solve
---------
1. `Tables` fits cubics between the model's knots, and integrates its mass. This is done once a model.
2. `solve_periods` makes a task of each period and shares them among threads. It holds ω and seeks ν;
   `Batch.solve_orders`, for free oscillations, holds ν and seeks ω. Both call `find_mode`.
3. `build_mesh` chooses elements that resolve the trial wave, from the surface down to where it dies.
   `project` gives each element its material, however many knots lie in it.
4. `factor` assembles K and factors it as LDLᵀ. The negative pivots count the modes below the trial,
   which tells on which side the wanted overtone lies.
5. Once the trial is next to that overtone, `iterate` finds y by inverse iteration, `measure` integrates
   E and its derivatives, and `newton_step` gives a better trial. Back to 3, until the step is small.
6. `make_pieces` keeps the kernels and the eigenfunctions, as polynomials on each element.

The files
---------
solver.pyx includes the others, in this order. To check the physics, read assembly, energy and kernels.
::

    lanes.pxi, lanes.h       arithmetic on rows of eight numbers, and what each place in a row holds
    blocks.h                 products, elimination and substitution in one element's matrix
    basis.pxi                the polynomials of an element, and Gauss's rules
    spline.pxi               MINEOS's cubics between knots, and their adjoint
    knots.pxi                from velocities to moduli; the rules that a physical model keeps
    attenuation.pxi          from Qμ and Qκ to the 1/Q of each modulus
    bounds.pxi               how fast a wave can vary with radius in a material
    earth.pxi                the model as the solver holds it
    tables.pxi               the same, for Python: `Tables`
    spans.pxi                the candidates for elements: each region, halved again and again
    projection.pxi           the material of an element, and how rough it is
    mesh.pxi                 the choice of elements for one trial
    assembly.pxi             the matrix of one element: the energy above, term by term
    factors.pxi              LDLᵀ, the count of modes, and inverse iteration
    energy.pxi               the energy of a vector, and its derivatives
    search.pxi               Newton's method within a bracket
    quality.pxi              the Q of a mode
    kernels.pxi              kernels and eigenfunctions, at any radius and at the knots
    threads.pxi, atomics.h   handing work to other threads
    batch.pxi                many modes at once, for Python: `Batch` and `solve_periods`
    inspection.pxi           the matrices themselves, for the tests
"""
