graph [
  directed 1
  markovland "{&quot;format&quot;: 3, &quot;mutations&quot;: 4, &quot;names&quot;: &quot;sequences&quot;, &quot;wild_type&quot;: null, &quot;view&quot;: &quot;whole&quot;, &quot;mutation&quot;: {&quot;total&quot;: 1.75, &quot;plateaus&quot;: &quot;stop&quot;, &quot;rates&quot;: [[&quot;A&quot;, &quot;C&quot;, 0.25], [&quot;A&quot;, &quot;G&quot;, 1.0], [&quot;C&quot;, &quot;A&quot;, 0.25], [&quot;C&quot;, &quot;G&quot;, 0.25], [&quot;G&quot;, &quot;A&quot;, 1.0], [&quot;G&quot;, &quot;C&quot;, 0.25]], &quot;description&quot;: &quot;HKY with \u03ba = 4 and base frequencies A 0.25, C 0.25, G 0.25, T 0.25&quot;}, &quot;alleles&quot;: [[&quot;A&quot;, &quot;C&quot;, &quot;G&quot;], [&quot;A&quot;, &quot;C&quot;], [&quot;A&quot;, &quot;C&quot;]], &quot;wild_type_origin&quot;: &quot;guessed&quot;, &quot;measured_dead&quot;: [&quot;CCC&quot;], &quot;without_value&quot;: [&quot;GAA&quot;]}"
  node [
    id 0
    label "AAA"
    fitness 1.0
    kind "none"
    basin "ACC"
    x 0.0
    y 0.0
  ]
  node [
    id 1
    label "AAC"
    fitness 1.2
    kind "none"
    basin "ACC"
    x 240.0
    y -30.0
  ]
  node [
    id 2
    label "ACC"
    fitness 1.5
    kind "strict"
    basin "ACC"
    x 480.0
    y 0.0
  ]
  node [
    id 3
    label "CAA"
    fitness 0.9
    kind "none"
    basin "ACC"
    x 240.0
    y 30.0
  ]
  edge [
    source 0
    target 1
    s 0.19999999999999996
    neutral 0
    rate 0.25
    reverseRate 0.25
    rateFrom "AAA"
  ]
  edge [
    source 1
    target 2
    s 0.25000000000000006
    neutral 0
    rate 0.25
    reverseRate 0.25
    rateFrom "AAC"
  ]
  edge [
    source 3
    target 0
    s 0.11111111111111108
    neutral 0
    rate 0.25
    reverseRate 0.25
    rateFrom "CAA"
  ]
]
