/** The data of the guide to geostatistics are simulated, and this is how. `WRITE_SOIL=1` writes the file again. */
import { readFileSync, writeFileSync } from 'node:fs';
import { randomSurface } from '../../demos/kriging/simulate.js';
import { normals, randomStream } from '../../src/support/random.js';

const FILE = 'docs/data/soil-simulated.csv';
const CORES = 1500;
const KM_PER_DEGREE = 111.195;

function poisson(mean, random) {
  let count = 0;
  for (let product = random(); product > Math.exp(-mean); product *= random()) count++;
  return count;
}

function soil() {
  const random = randomStream(2);
  const acidity = randomSurface(12, random);
  const abundance = randomSurface(20, random);
  const lines = ['east,north,lon,lat,ph,worms'];
  while (lines.length <= CORES) {
    const east = 120 * random();
    const north = 80 * random();
    if (Math.hypot(east - 40, north - 45) < 14) continue;
    const lat = 52 + north / KM_PER_DEGREE;
    const lon = 10 + (east - 60) / (KM_PER_DEGREE * Math.cos((Math.PI * lat) / 180));
    const ph = 6.5 + 0.5 * acidity(east, north) + 0.2 * normals(random, 1)[0];
    const worms = poisson(Math.exp(1.5 + 0.4 * (ph - 6.5) + 0.5 * abundance(east, north)), random);
    lines.push(
      [east.toFixed(2), north.toFixed(2), lon.toFixed(4), lat.toFixed(4), ph.toFixed(2), worms].join(),
    );
  }
  return `${lines.join('\n')}\n`;
}

test('the soil cores are those of the simulation that the guide describes', () => {
  if (process.env.WRITE_SOIL) writeFileSync(FILE, soil());
  expect(readFileSync(FILE, 'utf8')).toBe(soil());
});
