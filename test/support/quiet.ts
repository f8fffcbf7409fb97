import * as tf from '@tensorflow/tfjs';

// Silences tfjs's advice to install tfjs-node.
tf.env().set('PROD', true);
