[Header]
Name,Short cable

[Tx]
Frequency[MHz],Level[dB]
30,0.5
300,1.25
1000,2.5
[Rx]
Frequency[MHz],Level[dB]
30,0.5
300,1.25
1000,2.5
