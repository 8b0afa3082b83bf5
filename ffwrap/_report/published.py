"""Numbers printed in the paper. They are compared with, and never enter a computed result.

P. P. de Carvalho and O. P. de Sá Neto, "On the Computation of Hierarchical Control results for
One-Dimensional Transmission Line" (2021).
"""

# Table 1, for T = 1 … 10 Tc: ‖u − uⁿ‖, Σ‖wᵢ − wᵢⁿ‖, iterations.
TABLE1 = (
    (4.23731e-6, 8.94841e-8, 6),
    (1.39288e-5, 6.04906e-6, 7),
    (5.38065e-5, 3.47866e-7, 7),
    (9.46165e-5, 7.61072e-7, 7),
    (9.84504e-5, 9.49046e-7, 7),
    (2.22432e-5, 1.62926e-7, 8),
    (8.91691e-5, 6.78541e-7, 8),
    (2.50240e-4, 1.41019e-6, 8),
    (4.04092e-4, 1.85044e-6, 8),
    (5.41312e-4, 2.14904e-6, 8),
)
# Table 2, for T = 1 … 10 Tc: vertices, triangles, border length.
TABLE2 = (
    (2916, 5526, 41.936),
    (2580, 4854, 82.073),
    (2411, 4516, 122.210),
    (2365, 4424, 162.347),
    (2319, 4332, 202.484),
    (2309, 4312, 242.620),
    (2316, 4326, 282.757),
    (2273, 4240, 322.894),
    (2246, 4186, 363.031),
    (2236, 4166, 403.167),
)
# Table 3, for σ = 10 … 10¹⁰: iterations, last relative change.
TABLE3 = (
    (34, 7.77814e-6),
    (6, 8.94080e-6),
    (4, 2.00607e-6),
    (3, 3.10847e-6),
    (3, 3.10853e-8),
    (3, 3.10861e-10),
    (2, 5.61446e-6),
    (2, 5.61446e-7),
    (2, 5.61446e-8),
    (2, 2.61444e-8),
)
