% FISTA with restarts, for the lasso. dcbench names the two files in the environment.
given = load(getenv('DCBENCH_INPUT'));
output = fopen(getenv('DCBENCH_OUTPUT'), 'w');
X = given.data.X;
y = given.data.y;
n = numel(y);
L = norm(X)^2 / n;  % off the clock, as it is for the built-in methods

x = given.x0;
previous = x;
seconds = 0;
for k = 1:given.stop.max_iter
    started = tic;
    j = mod(k - 1, given.parameters.restart);
    z = x + j / (j + 3) * (x - previous);
    v = z - X' * (X * z - y) / (n * L);
    previous = x;
    x = sign(v) .* max(abs(v) - given.data.lam / L, 0);
    seconds = seconds + toc(started);

    fprintf(output, '%.17g ', seconds, x);
    fprintf(output, '\n');
    if norm(x - z) <= given.stop.tol || seconds > given.stop.max_seconds
        break
    end
end
fclose(output);
