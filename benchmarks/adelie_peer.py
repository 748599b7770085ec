"""Print the best time of adelie's lasso path. Arguments: a data file, the family, the repeats."""

import sys
import timeit

import adelie
import numpy as np

if __name__ == "__main__":
    data, family = np.load(sys.argv[1]), sys.argv[2]
    X, y, lams = data["X"], data["y"], data["lams"]

    def fit() -> None:
        if family == "cox":
            time, event = np.ascontiguousarray(y.T)
            loss = adelie.glm.cox(0 * time, time, event, tie_method="breslow")
        else:
            loss = getattr(adelie.glm, family)(y)
        state = adelie.grpnet(
            X, loss, lmda_path=lams, intercept=family != "cox", early_exit=False, progress_bar=False
        )
        assert len(state.lmdas) == lams.size

    print(min(timeit.repeat(fit, number=1, repeat=int(sys.argv[3]))))
