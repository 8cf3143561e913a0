"""Take a landscape into Cytoscape, Gephi, Graphviz or your own networkx code."""

import networkx as nx

import markovland as ml

landscape, walk = ml.models.LK(L=8, K=2).sample(seed=0), ml.Moran(50)
top = ml.peaks(landscape).index[0]
print(f"{len(nx.ancestors(landscape, top))} other genotypes can climb to {top}")

print(ml.write_graph(landscape, "landscape.graphml", walk=walk))
print(ml.write_graph(landscape, "top_basin.gexf", walk=walk, basin=top))
print(ml.write_graph(landscape, "peaks.dot", walk=walk, peak_graph=True))
print(ml.write_matrix(ml.Chain(landscape, walk), "transitions.npz"))
