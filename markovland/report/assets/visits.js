/**
 * Return the expected visits to each node from one start, given each edge's jump probability.
 * This repeats the library's dense solver: nodes are eliminated in turn, and nothing is subtracted.
 */
function expectedVisits(count, edges, jumps, start) {
  const steps = Array.from({ length: count }, () => new Float64Array(count));
  const [stops, totals, visits] = [1, 0, 0].map((value) => new Float64Array(count).fill(value));
  edges.forEach(([from, to], k) => {
    steps[from][to] = jumps[k];
    if (jumps[k]) stops[from] = 0;
  });
  visits[start] = 1;
  for (let k = 0; k < count; k++) {
    totals[k] = steps[k].subarray(k + 1).reduce((sum, chance) => sum + chance, stops[k]);
    for (let i = k + 1; i < count; i++) {
      visits[i] += (visits[k] * steps[k][i]) / totals[k];
      const share = steps[i][k] / totals[k];
      stops[i] += share * stops[k];
      for (let j = k + 1; share && j < count; j++) steps[i][j] += share * steps[k][j];
    }
  }
  for (let k = count - 1; k >= 0; k--) {
    for (let i = k + 1; i < count; i++) visits[k] += visits[i] * steps[i][k];
    visits[k] /= totals[k];
  }
  return visits;
}
