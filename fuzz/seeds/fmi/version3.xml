<fmiModelDescription fmiVersion="3.0" modelName="M" instantiationToken="{3}">
<CoSimulation modelIdentifier="m" hasEventMode="true" fixedInternalStepSize="0.01"/><ScheduledExecution modelIdentifier="m"/>
<TypeDefinitions><ClockType name="C" intervalVariability="constant" intervalDecimal="0.1"/></TypeDefinitions>
<ModelVariables>
<UInt64 name="n" valueReference="1" causality="structuralParameter" variability="fixed" start="2"/>
<Float64 name="x" valueReference="2" causality="output" start="1 2 3 4"><Dimension valueReference="1"/><Dimension start="2"/><Alias name="y"/></Float64>
<Float32 name="d" valueReference="3" derivative="2"/>
<Clock name="c" valueReference="4" causality="input" intervalVariability="fixed" intervalCounter="1" shiftCounter="1" resolution="10" priority="1"/>
<Clock name="k" valueReference="6" causality="input" declaredType="C"/>
<Binary name="b" valueReference="5" causality="input" clocks="4 6"><Start value="00ff"/></Binary>
</ModelVariables>
<ModelStructure><Output valueReference="2" dependencies="5"/><ContinuousStateDerivative valueReference="3"/><EventIndicator valueReference="3"/></ModelStructure>
</fmiModelDescription>
