<?xml version="1.0" encoding="UTF-8"?>
<!-- A Hazelcast cluster for Vert.x that keeps to one machine. -->
<hazelcast xmlns="http://www.hazelcast.com/schema/config">
  <cluster-name>vertx-retry</cluster-name>
  <properties>
    <property name="hazelcast.phone.home.enabled">false</property>
    <property name="hazelcast.socket.bind.any">false</property>
    <property name="hazelcast.local.localAddress">127.0.0.1</property>
    <property name="hazelcast.wait.seconds.before.join">0</property>
    <!-- A node that is paused holds up the others until it is dropped. The default is 60. -->
    <property name="hazelcast.max.no.heartbeat.seconds">10</property>
    <property name="hazelcast.heartbeat.interval.seconds">2</property>
    <!-- Vert.x leaves the cluster itself, once its verticles have stopped. -->
    <property name="hazelcast.shutdownhook.enabled">false</property>
  </properties>
  <network>
    <port>5701</port>
    <interfaces enabled="true">
      <interface>127.0.0.1</interface>
    </interfaces>
    <join>
      <auto-detection enabled="false"/>
      <multicast enabled="false"/>
      <tcp-ip enabled="true">
        <member>127.0.0.1:5701</member>
      </tcp-ip>
    </join>
  </network>
</hazelcast>
