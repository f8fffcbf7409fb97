"""scikit-learn's Laplace marginal and gradient for a Gaussian process classifier."""
from sklearn.gaussian_process import GaussianProcessClassifier
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from harness import case, report

hyper = case['points'][0]['hyper']
kernel = ConstantKernel(hyper['alpha'] ** 2) * RBF(hyper['rho']) + WhiteKernel(1e-8, 'fixed')
model = GaussianProcessClassifier(kernel, optimizer=None).fit(case['data']['x'], case['data']['y'])
report(lambda: model.log_marginal_likelihood(kernel.theta, eval_gradient=True, clone_kernel=False)[0])
