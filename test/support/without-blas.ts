jest.mock('../../kernels/float64/blas/installed.js', () => ({ installedBlas: () => undefined }));
