"""python cmdstan.py CASE.json prints CmdStan's ms per cold value and gradient, and the log marginal.

CMDSTAN names its folder. The model is compiled beside the case.
"""
import json
import math
import os
import shutil
import subprocess
import sys
import time

from harness import case

folder = os.path.dirname(os.path.abspath(sys.argv[1]))
program = os.path.join(folder, 'process')
if not os.path.exists(program):
    shutil.copy('benchmarks/peers/process.stan', folder)
    subprocess.run(['make', '-C', os.environ['CMDSTAN'], 'STAN_NO_RANGE_CHECKS=true', program], check=True, stdout=sys.stderr)


def saved(name, contents):
    path = os.path.join(folder, name)
    with open(path, 'w') as file:
        json.dump(contents, file)
    return path


x, y, hyper = case['data']['x'], case['data']['y'], case['points'][0]['hyper']
data = saved('stan-data.json', {
    'n': len(y), 'd': len(x[0]), 'x': x, 'y': y,
    'exposure': [math.log(each) for each in case['data'].get('expected', [1] * len(y))],
    'is_binary': int(case['model'] == 'classifier'), 'is_matern': int(case['model'] == 'sids'),
})
output = os.path.join(folder, 'stan-output.csv')


def seconds_for(count):
    points = saved('stan-points.json', {'params_r': [[hyper['alpha'], hyper['rho'], hyper.get('mean', 0)]] * count})
    start = time.perf_counter()
    subprocess.run([program, 'log_prob', f'unconstrained_params={points}', 'data', f'file={data}',
                    'output', f'file={output}', 'sig_figs=15'], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


# The difference leaves out the time to start and to read the data.
once = seconds_for(1)
more = math.ceil(2 / once)
ms = 1e3 * (seconds_for(1 + more) - once) / more
with open(output) as file:
    print(ms, [line for line in file if not line.startswith('#')][-1].split(',')[0])
