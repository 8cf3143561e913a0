graph [
  directed 1
  markovland "{&#34;format&#34;: 1, &#34;mutations&#34;: 3, &#34;names&#34;: &#34;sequences&#34;, &#34;wild_type&#34;: &#34;AA&#34;, &#34;view&#34;: &#34;whole&#34;}"
  node [
    id 0
    label "AA"
    fitness 1.0
    kind "shelf"
    basin "AA"
    x 0.0
    y 0.0
  ]
  node [
    id 1
    label "AC"
    fitness 0.30000000000000004
    kind "none"
    basin "CC"
    x 240.0
    y -30.0
  ]
  node [
    id 2
    label "CA"
    fitness 1.0
    kind "none"
    basin "CC"
    x 240.0
    y 30.0
  ]
  node [
    id 3
    label "CC"
    fitness 2.5
    kind "strict"
    basin "CC"
    x 480.0
    y 0.0
  ]
  edge [
    source 0
    target 2
    s 0.0
    neutral 1
  ]
  edge [
    source 1
    target 0
    s 2.333333333333333
    neutral 0
  ]
  edge [
    source 1
    target 3
    s 7.333333333333333
    neutral 0
  ]
  edge [
    source 2
    target 3
    s 1.5
    neutral 0
  ]
  edge [
    source 2
    target 0
    s 0.0
    neutral 1
  ]
]
