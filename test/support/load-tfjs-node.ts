import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-node';

// The package makes itself active, and the tests' own reference values come from the stock cpu backend.
void tf.setBackend('cpu');
