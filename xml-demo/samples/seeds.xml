<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE catalogue [
  <!ENTITY sun "full sun">
  <!ATTLIST packet organic (yes | no) "no">
]>
<catalogue season="spring">
  <!-- Prices are in euros. -->
  <packet id="p1" price="2.40" organic="yes">
    <name>Runner bean</name>
    <sow>May, in &sun;</sow>
  </packet>
  <packet id="p2" price="1.85">
    <name>Mâche</name>
    <sow>August to <em>late</em> October</sow>
  </packet>
  <packet id="p3" price="3.10" organic="yes">
    <name>Tomato &amp; basil mix</name>
    <sow><![CDATA[Indoors, while nights are < 10 °C]]></sow>
  </packet>
</catalogue>
