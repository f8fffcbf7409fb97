import * as tf from '@tensorflow/tfjs';

// Otherwise tfjs advises, on stderr, installing tfjs-node for its own cpu backend, which does no work here.
tf.env().set('PROD', true);
