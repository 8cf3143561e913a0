"""Names, notations, sites, codons, and which genotypes are neighbours; nothing of fitness."""
