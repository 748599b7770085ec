# Two models of one image, ranked by PSNR. For your own image, give the problem a `file`.
problem: deblurring
seeds: 7
algorithms:
  - {name: pdcae, label: TV, problem: {alpha: 0}}
  - {name: pdcae, label: L1-L2, problem: {alpha: [0.5, 1]}}
cost: inner_step_evals
stop: {rule: relative_step, tol: 3e-4, max_iter: 300}
trace: [psnr]
report:
  columns: [psnr, iterations, cost]
  rank_by: psnr
  maximise: [psnr]
  names: {psnr: PSNR, cost: inner iterations}
  digits: 4
