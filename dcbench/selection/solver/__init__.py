"""The engine that fits one penalised model after another along a path.

For each lam of a decreasing sequence it finds a stationary point of

    loss(offset + Z b) + sum over groups g of [p(|b_g|; threshold_g) + ridge_g |b_g|^2 / 2],

where Z holds the standardised columns and p is SCAD, MCP or the lasso. A column that is not
grouped with others is a group of one, and so is the intercept.

The method is coordinate descent on a working set, with warm starts and a check of the KKT
conditions on all columns. A loss that is not quadratic puts proximal Newton steps around it.

The modules, from the outermost loop inwards:

    engine            follows the path: chooses a working set, and checks the columns outside it
    subproblem        solves for one lam on the working set, by `least_squares` or `proximal_newton`
    descent, kernel   minimise a quadratic model of the loss plus the penalty, by coordinate descent
    newton            finishes what coordinate descent is slow to finish; `group_newton`, for groups
    separation        tells which coefficients of a solution have no finite estimate

And what they work on:

    standardised      takes the user's problem to the one above, and its solutions back
    design, groups    Z, which is never formed, and its groups
    working_set       the loss and its derivatives on the working set, from `gram` or `columns`
    bfgs              keeps its Hessian up to date between one computation and the next
    screening         the gradient over all columns, from a 16-bit copy of X

Throughout, `neg_gradient` is minus the gradient of the loss in b. For least squares it holds the
correlations of the columns with the residual.
"""
